within DCMicrogrid;
package Parts "What the units, buses and lines are made of"
end Parts;
