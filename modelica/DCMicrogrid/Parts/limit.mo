within DCMicrogrid.Parts;
function limit "x, kept between two bounds"
  input Real x;
  input Real least;
  input Real most;
  output Real y;
algorithm
  y := min(max(x, least), most);
  annotation (Inline=true);
end limit;
