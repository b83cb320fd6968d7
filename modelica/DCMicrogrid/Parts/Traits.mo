within DCMicrogrid.Parts;
record Traits "What a controller tells its converter. The defaults suit any controller"
  parameter Boolean startsSettled = false "True if it starts with u = u_steady. Otherwise it takes over gradually";
  parameter SI.Resistance R_steady = 0 "At rest, V = V_ref - R_steady*I_t";
  parameter SI.Ratio gain_V = 0 "du/dV, for the choice of the solver's step";
  parameter SI.Resistance gain_I = 0 "du/dI_t, for the same";
  parameter SI.Rate rate = 0 "1 over the shortest time constant of its own states, for the same";
end Traits;
