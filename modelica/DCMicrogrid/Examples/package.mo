within DCMicrogrid;
package Examples "Grids that simulate as they are"
end Examples;
