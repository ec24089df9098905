// The core's threads outlive a call, so a host that unloads the library, as MATLAB and LabVIEW do,
// must leave its code in memory. Elsewhere the linker or the loader sees to that.
#ifdef _WIN32
#include <windows.h>

BOOL WINAPI DllMain(HINSTANCE library, DWORD reason, LPVOID) {
  if (reason == DLL_PROCESS_ATTACH) {
    HMODULE pinned;
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                       reinterpret_cast<LPCWSTR>(library), &pinned);
  }
  return TRUE;
}
#endif
