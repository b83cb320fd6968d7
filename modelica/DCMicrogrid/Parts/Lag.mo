within DCMicrogrid.Parts;
model Lag "A first-order filter"
  parameter SI.Rate rate "1 over its time constant; zero if it is not in use";
  input Real u "What is filtered";
  input Real first "The value of y at the start";
  Real y "The filtered value";
initial equation
  y = first;
equation
  der(y) = rate*(u - y);
end Lag;
