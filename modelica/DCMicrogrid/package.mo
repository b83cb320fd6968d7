package DCMicrogrid "DC microgrids of buck converters, switched or averaged, with faults and noise as inputs"
  annotation (Documentation(info="<html>
<p>Equation numbers are those of Dong, Sadabadi, Mattsson and Teixeira, <i>Distributed Multiple Fault Detection and
Estimation in DC Microgrids with Unknown Power Loads</i>. Join SwitchedUnit or AveragedUnit models with Line models,
as PaperGrid does. The package depends on no library.</p>
</html>"));
end DCMicrogrid;
