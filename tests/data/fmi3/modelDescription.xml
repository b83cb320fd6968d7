<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Source" instantiationToken="source" generationTool="a text editor">
  <CoSimulation modelIdentifier="source"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="load.kW" valueReference="1" causality="input" start="0"/>
    <Float64 name="bus.mV" valueReference="2" causality="output"/>
    <Float64 name="It_1" valueReference="3" causality="output"/>
    <Float64 name="v_1" valueReference="4" causality="output"/>
    <Int32 name="mode" valueReference="5" causality="parameter" variability="fixed" start="0"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="2"/>
    <Output valueReference="3"/>
    <Output valueReference="4"/>
  </ModelStructure>
</fmiModelDescription>
