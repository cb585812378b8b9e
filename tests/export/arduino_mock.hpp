#pragma once

// The little of Arduino's core that the example sketch uses. The serial port is standard input and
// output.

#include <cstdlib>
#include <iomanip>
#include <iostream>
#include <string>

// NOLINTBEGIN(readability-identifier-naming, misc-definitions-in-headers): Arduino's own names
using String = std::string;

struct SerialPort {
  static void begin(int /*baud*/) {}
  static int available() { return std::cin.peek() != EOF ? 1 : 0; }
  static String readStringUntil(char end) {
    String line;
    std::getline(std::cin, line, end);
    return line;
  }
  static void print(const char* text) { std::cout << text; }
  static void print(long value) { std::cout << value; }
  static void print(float value, int decimals) {
    std::cout << std::fixed << std::setprecision(decimals) << value;
  }
  static void println(const char* text) { std::cout << text << '\n'; }
};
inline const SerialPort Serial;

void setup();
void loop();

int main() {
  setup();
  while (SerialPort::available() > 0) loop();
}
// NOLINTEND(readability-identifier-naming, misc-definitions-in-headers)
