within DCMicrogrid;
model Bus "A capacitor and a load, with no converter"
  extends Parts.PartialNode;
initial equation
  if steadyState then
    I_steady = 0;
  else
    V_C = V_start;
  end if;
equation
  I_in = 0;
  V_sensed = bus.V;
  rate_converter = 0;
end Bus;
