// Reference receiver for mudrive's serial frames, for an Arduino Uno. See ../protocol.md.
// At most one pin is high, and only while fresh, whole frames keep asking for it.
#include <Arduino.h>
#include <avr/wdt.h>
#include <util/crc16.h>

struct Wire {
  const char *command;
  uint8_t pin;
};
const Wire WIRES[] = {{"left", 4},    {"right", 5}, {"feet", 5},
                      {"forward", 6}, {"hands", 6}, {"back", 7}};
const uint8_t NO_PIN = 0;
const uint32_t LONGEST_LIFETIME_MS = 500;
const uint32_t MS_PER_DRIFT_STEP = 100;  // lets the two clocks differ by 1%
const uint8_t LATE_STOPS_TO_RESYNC = 20;

struct Frame {
  uint32_t sequence, sentMs, lifetimeMs;
  const char *command;
};

char line[56];
uint8_t lineLength = 0;
bool permitted = false;  // false after any fault, until a stop frame comes on time
bool synced = false;
uint8_t highPin = NO_PIN, lateStops = 0;
uint16_t lastSequence;
uint32_t lastSentMs, clockOffsetMs, driftedAtMs, expiresAtMs;

void drive(uint8_t pin) {
  if (highPin != NO_PIN && highPin != pin) digitalWrite(highPin, LOW);
  if (pin != NO_PIN) digitalWrite(pin, HIGH);
  highPin = pin;
}

void fault() {
  drive(NO_PIN);
  permitted = false;
}

bool readNumber(char *&at, uint32_t &value) {
  if (!isdigit(*at)) return false;
  value = strtoul(at, &at, 10);
  return *at++ == ',';
}

bool parse(Frame &frame) {
  char *star = strchr(line, '*');
  if (!star || strncmp(line, "$MD1,", 5) != 0) return false;
  uint16_t crc = 0xFFFF;
  for (char *at = line + 1; at < star; at++) crc = _crc_xmodem_update(crc, *at);
  char expected[5];
  sprintf(expected, "%04X", crc);
  *star = '\0';
  char *at = line + 5;
  bool whole = strcmp(star + 1, expected) == 0 && readNumber(at, frame.sequence) &&
               readNumber(at, frame.sentMs) && readNumber(at, frame.lifetimeMs);
  frame.command = at;
  return whole;
}

// How much longer than the quickest frame so far this one took to arrive.
uint32_t lateness(const Frame &frame, uint32_t now) {
  uint32_t drift = (now - driftedAtMs) / MS_PER_DRIFT_STEP;
  driftedAtMs += drift * MS_PER_DRIFT_STEP;
  clockOffsetMs += drift;
  int32_t late = now - frame.sentMs - clockOffsetMs;
  if (late < 0) clockOffsetMs = now - frame.sentMs;
  return late < 0 ? 0 : late;
}

void obey(const Frame &frame, uint32_t now) {
  bool stop = strcmp(frame.command, "stop") == 0;
  bool inOrder = synced && int16_t(frame.sequence - lastSequence) > 0 &&
                 int32_t(frame.sentMs - lastSentMs) >= 0;
  if (!inOrder && !stop) return fault();
  if (!inOrder || lateStops >= LATE_STOPS_TO_RESYNC) {  // the sender has started anew
    clockOffsetMs = now - frame.sentMs;
    driftedAtMs = now;
    synced = true;
  }
  lastSequence = frame.sequence;
  lastSentMs = frame.sentMs;
  uint32_t late = lateness(frame, now), lifetime = min(frame.lifetimeMs, LONGEST_LIFETIME_MS);
  lateStops = stop && late >= lifetime ? lateStops + 1 : 0;
  if (late >= lifetime) return fault();
  expiresAtMs = now + lifetime - late;
  if (stop) {
    permitted = true;
    return drive(NO_PIN);
  }
  for (const Wire &wire : WIRES) {
    if (permitted && strcmp(frame.command, wire.command) == 0) return drive(wire.pin);
  }
  fault();
}

void take(char received) {
  if (received == '\n') {
    line[lineLength] = '\0';
    lineLength = 0;
    Frame frame;
    parse(frame) ? obey(frame, millis()) : fault();
  } else if (lineLength < sizeof line - 1) {
    line[lineLength++] = received;
  } else {
    fault();
  }
}

void setup() {
  for (const Wire &wire : WIRES) {
    digitalWrite(wire.pin, LOW);
    pinMode(wire.pin, OUTPUT);
  }
  Serial.begin(115200);
  wdt_enable(WDTO_120MS);  // if this program hangs, the reset lets go of the pins
}

void loop() {
  wdt_reset();
  if (permitted && int32_t(millis() - expiresAtMs) >= 0) fault();
  if (Serial.available()) take(Serial.read());
}
