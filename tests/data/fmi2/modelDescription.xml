<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Source" guid="sound" generationTool="a text editor">
  <CoSimulation modelIdentifier="source" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true"/>
  <UnitDefinitions>
    <Unit name="millivolt"><BaseUnit kg="1" m="2" s="-3" A="-1" factor="0.001"/></Unit>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
  </UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Small"><Real unit="mV"/></SimpleType>
  </TypeDefinitions>
  <LogCategories>
    <Category name="logStatusWarning"/>
    <Category name="logStatusError"/>
    <Category name="logFmi2Call"/>
    <Category name="logAll"/>
  </LogCategories>
  <DefaultExperiment stepSize="1e-3"/>
  <ModelVariables>
    <ScalarVariable name="P_1" valueReference="0" causality="input"><Real unit="W" start="0"/></ScalarVariable>
    <ScalarVariable name="V_1" valueReference="1" causality="output"><Real unit="V"/></ScalarVariable>
    <ScalarVariable name="It_1" valueReference="2" causality="output"><Real unit="A"/></ScalarVariable>
    <ScalarVariable name="v_1" valueReference="3" causality="output" description="Counts the steps"><Real/></ScalarVariable>
    <ScalarVariable name="capacitor" valueReference="4" causality="parameter" variability="fixed"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="stepRate" valueReference="5" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2"/><Unknown index="3"/><Unknown index="4"/><Unknown index="6"/></Outputs>
  </ModelStructure>
</fmiModelDescription>
