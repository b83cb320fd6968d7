within DCMicrogrid;
package Control "The built-in controllers"
end Control;
