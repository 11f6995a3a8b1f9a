#!/bin/sh
# Compiles the receiver for an Uno into FOLDER/receiver.elf, without the Arduino IDE.
# Needs Debian's gcc-avr, avr-libc and arduino-core-avr.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
avr=/usr/share/arduino/hardware/arduino/avr
core=$avr/cores/arduino
mkdir -p "${1:?usage: build.sh FOLDER}"
cd "$1"
set -- -Os -mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10807 -DDECIMAL_DIG=__DECIMAL_DIG__ \
    -ffunction-sections -fdata-sections -I"$core" -I"$avr/variants/standard"
avr-gcc "$@" -c "$core/wiring.c" "$core/wiring_digital.c" "$core/hooks.c"
for part in main HardwareSerial HardwareSerial0 Print abi; do
    avr-g++ "$@" -std=gnu++11 -fno-exceptions -c "$core/$part.cpp"
done
avr-g++ "$@" -std=gnu++11 -Wall -Werror -x c++ -c "$here/receiver.ino" -o receiver.o
avr-gcc -mmcu=atmega328p -Wl,--gc-sections ./*.o -o receiver.elf
