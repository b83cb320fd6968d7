within DCMicrogrid;
partial model PartialUnit "Filter, controller and load of a unit, at their steady state. The converter is left open"
  parameter SI.Resistance R_t = 0.2 "Filter resistance";
  parameter SI.Inductance L_t = 1.8e-3 "Filter inductance";
  parameter SI.Capacitance C_t = 2.21e-3 "Filter capacitance";
  parameter SI.Resistance R_esr = 0.02 "Series resistance of the capacitor";
  parameter SI.Ratio K1 = -15 "Gain on the bus voltage";
  parameter SI.Resistance K2 = -2 "Gain on the filter current";
  parameter SI.Rate K3 = 70 "Gain on the integrator";
  parameter SI.Voltage V_ref = 48 "Voltage reference";
  parameter SI.Conductance G = 0 "Conductance of the load";
  parameter SI.Current I = 0 "Constant current of the load";
  input SI.Power P = 100 "Constant power of the load";
  input SI.Voltage fa = 0 "Actuator fault, added to u";
  input SI.Ratio Rtfactor = 1 "Factor on R_t";
  input SI.Ratio Ltfactor = 1 "Factor on L_t";
  input SI.Ratio Ctfactor = 1 "Factor on C_t";
  input SI.VoltageSlope deltaV = 0 "Process noise on dV/dt";
  input SI.CurrentSlope deltaIt = 0 "Process noise on dI_t/dt";
  input SI.Voltage deltav = 0 "Process noise on dv/dt";
  Terminal bus "Where lines are connected";
  SI.Voltage V_source "Voltage of the converter";
  Filter filter(R_esr=R_esr, R_t=R_t*Rtfactor, L_t=L_t*Ltfactor, C_t=C_t*Ctfactor, V_source=V_source, V=bus.V,
    I_lines=-bus.I, I_load=load.I_load, delta_V=deltaV, delta_It=deltaIt);
  Controller controller(K1=K1, K2=K2, K3=K3, V_ref=V_ref, V=bus.V, I_t=filter.I_t, delta_v=deltav);
  Load load(G=G, I=I, V_min=V_ref/2, R_source=R_esr, P=P, V_open=filter.V_open);
protected
  parameter SI.Ratio refinement = sqrt(sqrt(max(V_ref/50, 1))) "Keeps a fourth-order error in volts as it is at 50 V";
  SI.Rate rate_lines = max(-bus.Y*R_esr/2, 1.5*sqrt(max(-bus.Y, 0)/filter.C_t))
    "For the lines' decay through R_esr, and their ringing with C_t";
  SI.Rate rate_loop = 8*max((filter.R_t + abs(K2) + abs(1 - K1)*R_esr)/filter.L_t,
    sqrt((1 + abs(K1))/(filter.L_t*filter.C_t))) "For the closed control loop";
initial equation
  filter.V_C = V_ref;
  filter.I_t = P/V_ref + G*V_ref + I - bus.I;
equation
  bus.V = load.V;
  bus.rate = refinement*max(rate_lines, rate_loop) + (G + load.G_low)/filter.C_t;
end PartialUnit;
