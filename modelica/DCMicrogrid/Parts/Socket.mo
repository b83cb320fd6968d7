within DCMicrogrid.Parts;
model Socket "The value of a connector if that is used, and else the fallback"
  parameter Boolean used "Whether u exists";
  input Real fallback "The value without u";
  RealInput u if used "The connector";
  Real y "The value";
protected
  RealInput chosen;
equation
  connect(u, chosen);
  if not used then
    chosen = fallback;
  end if;
  y = chosen;
end Socket;
