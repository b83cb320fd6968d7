within DCMicrogrid.Control;
model VoltageDroop "A buck as a voltage source with a lag, behind a virtual resistance"
  extends PartialController(traits(startsSettled=true, R_steady=R_droop + host.R, gain_I=R_droop, rate=1/tau));
  parameter SI.Resistance R_droop = 0 "Droop resistance";
  parameter SI.Time tau = 1e-3 "Time constant of the source";
initial equation
  u = u_steady;
equation
  der(u) = noEvent(if stopped > 0 then Parts.fade(u, 2*host.f_sw) else (V_ref - R_droop*I_t - u)/tau);
  annotation (
    Documentation(info="<html>
<p>u follows V_ref - R_droop*I_t with the lag tau. No loop measures V, so the converter's own resistance adds to the
droop.</p>
</html>"));
end VoltageDroop;
