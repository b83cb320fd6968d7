within DCMicrogrid;
package SI "Quantities and their units"
  type Capacitance = Real(unit="F");
  type Charge = Real(unit="C");
  type Conductance = Real(unit="S");
  type Current = Real(unit="A");
  type CurrentSlope = Real(unit="A/s");
  type Flux = Real(unit="V.s");
  type Frequency = Real(unit="Hz");
  type Inductance = Real(unit="H");
  type InverseInductance = Real(unit="1/H");
  type Power = Real(unit="W");
  type Rate = Real(unit="1/s");
  type Ratio = Real(unit="1");
  type Resistance = Real(unit="Ohm");
  type Time = Real(unit="s");
  type Voltage = Real(unit="V");
  type VoltageSlope = Real(unit="V/s");
end SI;
