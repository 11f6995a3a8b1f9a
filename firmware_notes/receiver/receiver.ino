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
const uint32_t MOST_DRIFT_MS = 100;      // between one punctual frame and the next
const uint32_t SILENCE_TO_RESTART_MS = 200, LATEST_OPENING_MS = 60000;
const uint8_t MOVES_KEPT = 64, MOVES_PER_SESSION = 8;

struct Frame {
  uint32_t sequence, sentMs, lifetimeMs;
  uint16_t checksum;
  const char *command;
};

// What is known of one run of the sender.
struct Session {
  uint16_t lastSequence;
  uint32_t lastSentMs, clockOffsetMs, driftedAtMs, onTimeAtMs;
  uint8_t movesKept;
};

// A frame that began a move.
struct Move {
  uint32_t sentMs;
  uint16_t checksum;
};

char line[56];
uint8_t lineLength = 0;
bool permitted = false;  // false after any fault, until a stop frame comes on time
bool synced = false;
uint8_t highPin = NO_PIN, nextMove = 0;
uint32_t expiresAtMs;
Session session, earlier;
Move moves[MOVES_KEPT];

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
  frame.checksum = crc;
  frame.command = at;
  return whole;
}

void startSession(const Frame &frame, uint32_t now) {
  earlier = session;
  session = {uint16_t(frame.sequence - 1), frame.sentMs, now - frame.sentMs, now, now, 0};
  synced = true;
}

bool inOrder(const Frame &frame) {
  return int16_t(frame.sequence - session.lastSequence) > 0 &&
         int32_t(frame.sentMs - session.lastSentMs) >= 0;
}

// Only a sender's very first frame, and only once the last sender has fallen silent.
bool opensSession(const Frame &frame, uint32_t now) {
  return !inOrder(frame) && frame.sequence == 0 && frame.sentMs < LATEST_OPENING_MS &&
         now - session.onTimeAtMs >= SILENCE_TO_RESTART_MS;
}

// What is left of the frame's lifetime, less how much longer than the quickest frame it took.
// Only a frame that is on time may move the clock, so a late link never comes to look punctual.
uint32_t timeLeft(const Frame &frame, uint32_t now) {
  uint32_t drift = (now - session.driftedAtMs) / MS_PER_DRIFT_STEP;
  uint32_t offset = session.clockOffsetMs + min(drift, MOST_DRIFT_MS);
  int32_t late = now - frame.sentMs - offset;
  int32_t left = int32_t(min(frame.lifetimeMs, LONGEST_LIFETIME_MS)) - max(late, 0);
  if (left <= 0) return 0;
  session.clockOffsetMs = late < 0 ? now - frame.sentMs : offset;
  session.driftedAtMs += drift * MS_PER_DRIFT_STEP;
  session.onTimeAtMs = now;
  return left;
}

// A session that is delivered again from its first frame looks like a restart, until it moves.
bool movedOnBefore(const Frame &frame) {
  for (const Move &kept : moves) {
    if (kept.checksum == frame.checksum && kept.sentMs == frame.sentMs) return true;
  }
  return false;
}

void move(const Frame &frame, uint8_t pin) {
  if (movedOnBefore(frame)) {
    session = earlier;
    return fault();
  }
  if (pin != highPin && session.movesKept < MOVES_PER_SESSION) {
    session.movesKept++;
    moves[nextMove] = {frame.sentMs, frame.checksum};
    nextMove = (nextMove + 1) % MOVES_KEPT;
  }
  drive(pin);
}

void obey(const Frame &frame, uint32_t now) {
  bool stop = strcmp(frame.command, "stop") == 0;
  if (stop && (!synced || opensSession(frame, now))) startSession(frame, now);
  if (!synced || !inOrder(frame)) return fault();
  session.lastSequence = frame.sequence;
  session.lastSentMs = frame.sentMs;
  uint32_t left = timeLeft(frame, now);
  if (!left) return fault();
  expiresAtMs = now + left;
  if (stop) {
    permitted = true;
    return drive(NO_PIN);
  }
  for (const Wire &wire : WIRES) {
    if (permitted && strcmp(frame.command, wire.command) == 0) return move(frame, wire.pin);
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
