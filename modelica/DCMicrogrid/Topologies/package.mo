within DCMicrogrid;
package Topologies "The converters' circuits"
end Topologies;
