within DCMicrogrid;
model PaperGrid "Another name of Examples.PaperGrid"
  extends Examples.PaperGrid;
  annotation (experiment(StopTime=0.2, Interval=1e-5));
end PaperGrid;
