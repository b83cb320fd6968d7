within DCMicrogrid.Parts;
function diodeShare "The mean share of the rail over a slot in which a switch stays open, and its diode may block"
  input SI.Current J "Current out of the bridge, at the start of the slot";
  input SI.CurrentSlope rise "Slope of J while the bridge is at the rail. It is above fall";
  input SI.CurrentSlope fall "Slope of J while the bridge is at zero";
  input SI.Time before "First the lower switch is told to close for so long";
  input SI.Time pulse "Then the upper one";
  input SI.Time after "Then the lower one again";
  input Boolean upperOpen;
  input Boolean lowerOpen;
  output SI.Ratio share "The share that brings J to its exact value at the end of the slot";
protected
  SI.Current J_end;
algorithm
  // With both switches open, a diode carries the current to zero, where it stays.
  J_end := max(J + fall*before, if lowerOpen then min(J + rise*before, 0) else J + fall*before);
  J_end := min(J_end + rise*pulse, if upperOpen then max(J_end + fall*pulse, 0) else J_end + rise*pulse);
  J_end := max(J_end + fall*after, if lowerOpen then min(J_end + rise*after, 0) else J_end + fall*after);
  share := ((J_end - J)/(before + pulse + after) - fall)/(rise - fall);
end diodeShare;
