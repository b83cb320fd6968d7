within DCMicrogrid;
model AveragedConverter "A buck or boost without ripple and parasitics, with its controller, capacitor and load"
  extends Parts.PartialConverter(final R_esr=0, final R_on=0, final hasESR=false, final switched=false);
protected
  SI.Ratio duty = Parts.limit(demand, -headroom, 1 + headroom);
  SI.Ratio blocking = (V_back + (R - 2*f_sw*L)*J)/max(V_rail, 1e-6) "The share that ends the current in half a period";
equation
  // While both switches are open, the diodes take the current to zero.
  share = noEvent(if upperOpen + lowerOpen > 0 then Parts.limit(blocking, (1 - upperOpen)*Parts.limit(duty, 0, 1),
    1 - (1 - lowerOpen)*Parts.limit(1 - duty, 0, 1)) else duty);
  V_sensed = bus.V;
  share_dead = 0;
  d = Parts.limit(u/rail_seen, 0, 1);
end AveragedConverter;
