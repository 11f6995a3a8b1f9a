/* Runs an Uno program under simavr, and prints "MILLISECONDS PIN LEVEL" for each change on pins 4-7.
 *
 *   simulator PROGRAM.elf live     stdin is the serial line, in real time
 *   simulator PROGRAM.elf script   stdin has lines of "MILLISECONDS HEX"; it ends after the last
 *                                  "MILLISECONDS hang" hangs it; a reset is then printed as pin 0
 */
#include <fcntl.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static avr_t *avr;
static int levels[8];

static double simulated_ms(void) { return avr->cycle / 16000.0; }

static double real_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void on_pin(avr_irq_t *irq, uint32_t level, void *pin) {
  if (levels[(intptr_t)pin] == (int)level) return;
  levels[(intptr_t)pin] = level;
  printf("%.1f %d %u\n", simulated_ms(), (int)(intptr_t)pin, level);
  fflush(stdout);
}

static void run_until(double ms) {
  while (simulated_ms() < ms) avr_run(avr);
}

static void receive(unsigned char byte) {
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
  run_until(simulated_ms() + 0.2);
}

/* Puts an endless loop where the program stands, until something resets the processor. */
static void hang(void) {
  static const uint8_t jump_to_itself[] = {0xff, 0xcf};
  avr->pc = avr->flashend - 1;
  memcpy(avr->flash + avr->pc, jump_to_itself, 2);
  for (double limit = simulated_ms() + 600; avr->pc && simulated_ms() < limit;) avr_run(avr);
  if (!avr->pc) printf("%.1f 0 0\n", simulated_ms());
}

int main(int count, char **arguments) {
  elf_firmware_t firmware = {0};
  if (count != 3 || elf_read_firmware(arguments[1], &firmware)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  uint32_t no_flags = 0; /* or simavr sleeps whenever the program polls an empty port */
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  for (intptr_t pin = 4; pin < 8; pin++)
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), on_pin, (void *)pin);

  unsigned char byte;
  if (strcmp(arguments[2], "script") == 0) {
    char hex[1024];
    for (double ms; scanf("%lf %1023s", &ms, hex) == 2;) {
      run_until(ms);
      if (strcmp(hex, "hang") == 0) hang();
      for (char *at = hex; sscanf(at, "%2hhx", &byte) == 1; at += 2) receive(byte);
    }
    run_until(simulated_ms() + 700);
    return 0;
  }
  fcntl(0, F_SETFL, O_NONBLOCK);
  /* On a busy machine the simulation falls behind. Each byte waits for the simulated time at which
   * it really came, or the receiver would see its own clock stand still and then race. */
  static struct { double ms; unsigned char byte; } queue[1 << 16];
  uint16_t head = 0, tail = 0;
  for (double start = real_ms(); getppid() != 1;) {
    while (read(0, &queue[tail].byte, 1) == 1) queue[tail++].ms = real_ms() - start;
    while (head != tail && queue[head].ms <= simulated_ms()) receive(queue[head++].byte);
    if (simulated_ms() < real_ms() - start) run_until(simulated_ms() + 2);
    else usleep(1000);
  }
  return 0;
}
