within DCMicrogrid.Parts;
function fade "The slope that takes x to zero. It stops short of the subnormal numbers, which are slow"
  input Real x;
  input SI.Rate rate;
  output Real slope;
algorithm
  slope := -rate*(x - limit(x, -1e-20, 1e-20));
  annotation (Inline=true);
end fade;
