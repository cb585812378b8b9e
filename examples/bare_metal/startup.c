/* Starts a C program on QEMU's MPS2 and MPS3 boards. Its files are the host's, through semihosting.
   On a real board, use the maker's startup code instead. */
#include <stdint.h>
#include <stdlib.h>

/* From board.ld. */
extern uint32_t data_in_flash[], data_first[], data_last[], bss_first[], bss_last[], stack_end[];
/* From newlib's librdimon. */
void initialise_monitor_handles(void);
int main(void);
void on_reset(void);

#define CONFIGURATION (*(volatile uint32_t*)0xE000ED14)
#define COPROCESSOR_ACCESS (*(volatile uint32_t*)0xE000ED88)

void on_reset(void) {
#ifdef __ARM_FP
  COPROCESSOR_ACCESS |= 0xFU << 20; /* the floating-point unit, and Helium with it */
#endif
#ifdef __ARM_FEATURE_MVE
  CONFIGURATION |= 1U << 19; /* low-overhead loops */
#endif
#ifndef __ARM_FEATURE_UNALIGNED
  CONFIGURATION |= 1U << 3; /* fault on an unaligned access, as a Cortex-M0 does */
#endif
  __asm__ volatile("dsb\n isb" : : : "memory");
  for (uint32_t* word = data_first; word < data_last; ++word)
    *word = data_in_flash[word - data_first];
  for (uint32_t* word = bss_first; word < bss_last; ++word) *word = 0;
  initialise_monitor_handles();
  _Exit(main());
}

static void on_fault(void) { _Exit(70); }

__attribute__((section(".vector_table"), used)) static const struct {
  uint32_t* stack;
  void (*reset)(void);
  void (*faults[5])(void);
} vector_table = {stack_end, on_reset, {on_fault, on_fault, on_fault, on_fault, on_fault}};
