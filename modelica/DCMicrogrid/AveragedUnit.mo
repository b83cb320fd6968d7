within DCMicrogrid;
model AveragedUnit "The paper's unit: an ideal source, with no ripple, parasitics or duty limit"
  extends PartialUnit(final R_esr=0);
initial equation
  controller.u = V_ref + filter.R_t*filter.I_t;
equation
  V_source = controller.u + fa;
end AveragedUnit;
