within DCMicrogrid;
partial model PartialController "Extend this for a controller of your own, and give an equation for u"
  input SI.Voltage V "Bus voltage";
  input SI.Current I_t "Filter current";
  input SI.Voltage V_ref "Voltage reference";
  input SI.Voltage V_dc "Source voltage";
  output SI.Voltage u "The mean voltage that is asked of the bridge";
  input SI.Voltage u_steady = 0 "The u of the operating point. It is meant for initial equations";
  parameter Parts.Host host "The converter's circuit and carrier";
  parameter Parts.Traits traits "What the converter may assume of this controller";
end PartialController;
