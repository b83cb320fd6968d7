within DCMicrogrid;
connector Terminal "A bus. The second pair of variables carries no physics: it finds the step of an explicit solver"
  SI.Voltage V "Voltage to ground";
  flow SI.Current I "Current into the component";
  SI.Rate rate "Solver steps a second that the bus needs";
  flow SI.InverseInductance Y "How strongly the component's inductance loads the bus";
end Terminal;
