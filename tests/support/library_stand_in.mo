package Modelica "A stand-in for the few classes of the Standard Library that tests connect to, where omc lacks it"
  package Blocks
    package Interfaces
      connector RealOutput = output Real;
    end Interfaces;
    package Sources
      block Ramp
        parameter Real offset, height, startTime, duration;
        Interfaces.RealOutput y;
      equation
        y = offset + height*(if time < startTime then 0 elseif time < startTime + duration
          then (time - startTime)/duration else 1);
      end Ramp;
    end Sources;
  end Blocks;
  package Electrical
    package Analog
      package Interfaces
        connector Pin
          Real v(unit="V", quantity="ElectricPotential");
          flow Real i(unit="A", quantity="ElectricCurrent");
        end Pin;
        partial model OnePort
          Pin p, n;
          Real v = p.v - n.v;
          Real i = p.i;
        equation
          p.i + n.i = 0;
        end OnePort;
      end Interfaces;
      package Basic
        model Ground
          Interfaces.Pin p;
        equation
          p.v = 0;
        end Ground;
        model Resistor
          extends Interfaces.OnePort;
          parameter Real R;
        equation
          v = R*i;
        end Resistor;
      end Basic;
      package Sources
        model ConstantVoltage
          extends Interfaces.OnePort;
          parameter Real V;
        equation
          v = V;
        end ConstantVoltage;
      end Sources;
    end Analog;
  end Electrical;
end Modelica;
