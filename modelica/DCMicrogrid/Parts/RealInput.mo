within DCMicrogrid.Parts;
connector RealInput = input Real "A signal. It takes a connection from a block of the Modelica Standard Library";
