/* QEMU's MPS2 boards have 4 MB at each of these addresses, and the MPS3 has 512 kB. The linker's
   command line sets memory_size. */
MEMORY {
  flash (rx) : ORIGIN = 0, LENGTH = memory_size
  ram (rw) : ORIGIN = 0x20000000, LENGTH = memory_size
}

ENTRY(on_reset)
stack_end = ORIGIN(ram) + LENGTH(ram);

SECTIONS {
  .text : {
    KEEP(*(.vector_table))
    *(.text .text.* .rodata .rodata.*)
  } > flash
  .ARM.exidx : { *(.ARM.exidx*) } > flash
  .data : ALIGN(8) {
    data_first = .;
    *(.data .data.*)
    data_last = ALIGN(4);
  } > ram AT > flash
  data_in_flash = LOADADDR(.data);
  .bss : ALIGN(8) {
    bss_first = .;
    *(.bss .bss.* COMMON)
    bss_last = ALIGN(4);
  } > ram
  /* newlib's heap, which only its stdio uses, starts here. */
  end = ALIGN(8);
}
