package StateEvents "Controllers with events that depend on the state"
  partial model Base "Integral control, with `drop` volts off the reference"
    extends DCMicrogrid.PartialController(traits(startsSettled=true));
    Real x, drop;
    Real error = V_ref - drop - V;
    Real wanted = x + 8*error - 2*I_t;
  initial equation
    u = u_steady;
  end Base;

  model Latch "Lowers the reference for good, once the current has been above 9 A"
    extends Base(drop(start=0, fixed=true));
  equation
    when I_t > 9 then
      drop = 1;
    end when;
    der(x) = 400*error;
    u = wanted;
  end Latch;

  model Hysteresis "Lowers the reference from above 400 W until below 300 W"
    extends Base;
    Real power = V*I_t;
    Boolean high(start=false, fixed=true);
  equation
    when power > 400 then
      high = true;
    elsewhen power < 300 then
      high = false;
    end when;
    drop = if high then 0.25 else 0;
    der(x) = 400*error;
    u = wanted;
  end Hysteresis;

  model Limiter "Limits u, and sets its integrator back when that passes 64 V"
    extends Base;
    Real excess = (x/64)^2 - 1 "No derivative needs it, so OpenModelica does not update it for an indicator";
  equation
    when excess > 0 then
      reinit(x, 63);
    end when;
    drop = 0;
    der(x) = 400*error;
    u = if wanted > 53 then 53 else wanted;
  end Limiter;

  model Sliding "Holds its integrator at 64 V by chattering, gives up above 30 A, and loops above 60 V"
    extends Base;
    Integer a(start=0, fixed=true);
  equation
    a = if V_ref > 60 then pre(a) + 1 else pre(a);
    when I_t > 30 then
      terminate("too much current");
    end when;
    drop = 0;
    der(x) = if x > 64 then -100 else 400*error;
    u = wanted;
  end Sliding;
end StateEvents;
