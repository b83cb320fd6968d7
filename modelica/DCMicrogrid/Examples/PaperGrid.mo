within DCMicrogrid.Examples;
model PaperGrid "The paper's three units, switched, with the loads and faults of its Case I"
  SwitchedUnit unit1(R_t=0.2, L_t=1.8e-3, C_t=2.21e-3, K3=70, V_ref=48.0,
    P=if time < 0.04 then 100 else 120, fa=if time < 0.06 then 0 else 2);
  SwitchedUnit unit2(R_t=0.3, L_t=2.0e-3, C_t=1.9e-3, K3=50, V_ref=48.1, P=110);
  SwitchedUnit unit3(R_t=0.1, L_t=2.2e-3, C_t=1.7e-3, K3=50, V_ref=47.5, P=if time < 0.12 then 140 else 130);
  Line line1(R=0.05, L=2.1e-6,
    fL=if time < 0.08 then 0 else 1e5*(1 - exp(-(time - 0.08)/0.025)));
  Line line2(R=0.07, L=1.8e-6);
equation
  connect(unit1.bus, line1.a);
  connect(line1.b, unit2.bus);
  connect(unit1.bus, line2.a);
  connect(line2.b, unit3.bus);
  annotation (experiment(StopTime=0.2, Interval=1e-5));
end PaperGrid;
