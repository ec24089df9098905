#include "meap/runtime.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "runtime/parallel.hpp"

#ifdef __unix__
#include <sys/wait.h>
#include <unistd.h>
#endif

namespace meap {
namespace {

struct Stop {};

// True if `threads` tasks can all be running at one moment.
bool run_together(int threads) {
  std::atomic<int> arrived{0}, met{0};
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  parallel_for(threads, threads, [&](Index, int) {
    ++arrived;
    while (arrived < threads && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::yield();
    }
    met += arrived == threads && std::chrono::steady_clock::now() < deadline;
  });
  return met == threads;
}

// True if each index is visited once, by a worker that is in range and that no other task is using.
bool covers_range(int count, int threads) {
  std::vector<std::atomic<int>> visits(count), users(threads);
  std::atomic<bool> clash{false};
  parallel_for(count, threads, [&](Index i, int worker) {
    if (users.at(worker)++ != 0) clash = true;
    ++visits.at(i);
    --users.at(worker);
  });
  return !clash && std::all_of(visits.begin(), visits.end(), [](auto& n) { return n == 1; });
}

TEST_CASE("a loop visits each index once, within its thread limit") {
  for (const int threads : {7, 1, 2, 3}) {
    for (const int count : {0, 1, 2, 5000}) CHECK(covers_range(count, threads));
  }
  CHECK(run_together(4));
}

TEST_CASE("a loop inside a loop is serial") {
  std::atomic<int> inner_workers{0};
  parallel_for(6, 3, [&](Index, int) { inner_workers += worker_count(4); });
  CHECK(inner_workers == 6);
  CHECK(worker_count(4) == 4);
}

TEST_CASE("many threads may start loops at once") {
  std::atomic<int> sound{0};
  std::vector<std::thread> callers;
  for (int i = 0; i < 4; ++i) {
    callers.emplace_back([&] {
      for (int repeat = 0; repeat < 50; ++repeat) sound += covers_range(200, 3);
    });
  }
  for (auto& caller : callers) caller.join();
  CHECK(sound == 200);
}

TEST_CASE("an exception in any task reaches the caller, and the pool lives on") {
  for (const Index failing : {0, 57, 99}) {
    const auto task = [&](Index i, int) {
      if (i == failing) throw Stop{};
    };
    CHECK_THROWS_AS(parallel_for(100, 3, task), Stop);
  }
  CHECK(run_together(3));
}

TEST_CASE("an interrupt stops a loop, on the calling thread, while its scope lives") {
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> polled_elsewhere{false};
  for (const int threads : {1, 3}) {
    const InterruptScope scope([&] {
      if (std::this_thread::get_id() != caller) polled_elsewhere = true;
      throw Stop{};
    });
    CHECK_THROWS_AS(parallel_for(Index{1} << 30, threads, [](Index, int) {}), Stop);
  }
  CHECK_FALSE(polled_elsewhere);
  CHECK_NOTHROW(poll_interrupt());
}

TEST_CASE("the default thread count can be set and restored") {
  const int before = default_threads();
  set_default_threads(before + 1);
  CHECK(worker_count(0) == before + 1);
  set_default_threads(0);
  CHECK(worker_count(0) == before);
  CHECK_THROWS_AS(set_default_threads(-1), InputError);
}

TEST_CASE("the instruction set is the one asked for, or else the fastest supported") {
  const auto supported = supported_instruction_sets();
  const char* asked = std::getenv("MEAP_ISA");
  const bool possible = asked && std::count(supported.begin(), supported.end(), asked) == 1;
  CHECK(instruction_set() == (possible ? std::string(asked) : supported.back()));
}

#ifdef __unix__
// qemu-user 7.2 aborts when a forked child starts a thread, so .ci/cross sets this variable.
TEST_CASE("a forked child has threads of its own" *
          doctest::skip(std::getenv("MEAP_NO_FORK") != nullptr)) {
  REQUIRE(run_together(3));
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(run_together(3) ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}
#endif

}  // namespace
}  // namespace meap
