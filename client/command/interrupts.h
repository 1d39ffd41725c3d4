#pragma once

namespace reckon::command {

// From this call on, Ctrl-C and SIGTERM only make Interrupted true; a second one ends the program.
void CatchInterrupts();
bool Interrupted();

}  // namespace reckon::command
