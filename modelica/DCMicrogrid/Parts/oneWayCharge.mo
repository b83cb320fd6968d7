within DCMicrogrid.Parts;
function oneWayCharge "The charge of a current that changes evenly, and stays at zero if it gets there"
  input SI.Current I "The current at the start, which is not negative";
  input SI.CurrentSlope slope;
  input SI.Time duration;
  output SI.Charge charge;
algorithm
  charge := if I + slope*duration < 0 then I*I/(-2*slope) else (I + slope*duration/2)*duration;
end oneWayCharge;
