#include <stdio.h>

int main(void) {
  puts("Hello from melange " VERSION);
  return 0;
}
