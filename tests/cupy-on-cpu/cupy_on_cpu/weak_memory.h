// Weak ordering of global memory, as CUDA allows it between blocks. Part of device.cpp.
//
// Each block has a view of its own. A store goes into that view, and reaches memory at a random
// later time, or at the block's next fence. A load is served from the view, which shows memory as
// it was at the block's last fence. Only atomics always work on memory as it is now.
#pragma once
#include <algorithm>
#include <cstring>
#include <unordered_map>
#include <vector>

#include "ptx.h"

constexpr u64 kWord = 8;  // bytes that are read together, so that no scalar is torn

// What each word of memory held before each change in this launch.
class History {
 public:
  u64 now() const { return clock; }

  void before_change(u64 address) {
    u64 start = address / kWord * kWord;
    changes[start].push_back({clock++, *reinterpret_cast<u64*>(start)});
  }

  const u8* word_at(u64 start, u64 time) const {
    if (auto found = changes.find(start); found != changes.end()) {
      auto earlier = [&](const Change& change) { return change.time < time; };
      auto next = std::partition_point(found->second.begin(), found->second.end(), earlier);
      if (next != found->second.end()) return reinterpret_cast<const u8*>(&next->before);
    }
    return reinterpret_cast<const u8*>(start);
  }

 private:
  struct Change { u64 time, before; };
  std::unordered_map<u64, std::vector<Change>> changes;  // by address
  u64 clock = 1;
};

class View {
 public:
  explicit View(History& of_launch) : history(of_launch) {}

  // Without `fresh`, a word is as it was at the last fence, or as the block has seen it since.
  void load(u8* to, u64 address, u64 size, bool fresh) {
    for_words(address, size, [&](u64 start, u64 offset, u64 count) {
      Word& word = words[start];
      if (fresh || word.read_at < fenced_at) refresh(start, word, fresh ? history.now() : fenced_at);
      to = std::copy_n(word.bytes + offset, count, to);
    });
  }

  void store(u64 address, const u8* from, u64 size) {
    for_words(address, size, [&](u64 start, u64 offset, u64 count) {
      Word& word = words[start];
      if (!word.unsent) unsent.push_back(start);
      word.unsent |= ((1u << count) - 1) << offset;
      memcpy(word.bytes + offset, from, count);
      from += count;
    });
  }

  // Makes the view and memory agree at one address. An atomic does this before and after its work.
  void settle(u64 address) {
    u64 start = address / kWord * kWord;
    send(start);
    refresh(start, words[start], history.now());
  }

  // Stores to different words may arrive in any order.
  void send_one(u64 draw) {
    if (unsent.empty()) return;
    std::swap(unsent[draw % unsent.size()], unsent.back());
    send(unsent.back());
    unsent.pop_back();
  }

  void send_all() {
    for (u64 start : unsent) send(start);
    unsent.clear();
  }

  void fence() {
    send_all();
    fenced_at = history.now();
  }

 private:
  struct Word {
    u8 bytes[kWord];
    u8 unsent;    // a mask of the bytes that memory does not have yet
    u64 read_at;  // the time of the value that it holds, or 0 if it was never read
  };
  std::unordered_map<u64, Word> words;  // by address
  std::vector<u64> unsent;
  History& history;
  u64 fenced_at = 1;

  template <class F> static void for_words(u64 address, u64 size, F visit) {
    for (u64 at = address; at < address + size; at += kWord)
      visit(at / kWord * kWord, at % kWord, std::min(size, kWord));
  }

  void refresh(u64 start, Word& word, u64 time) const {
    const u8* bytes = history.word_at(start, time);
    for (u64 i = 0; i < kWord; ++i)
      if (!(word.unsent >> i & 1)) word.bytes[i] = bytes[i];
    word.read_at = time;
  }

  void send(u64 start) {
    Word& word = words[start];
    if (!word.unsent) return;
    history.before_change(start);
    for (u64 i = 0; i < kWord; ++i)
      if (word.unsent >> i & 1) reinterpret_cast<u8*>(start)[i] = word.bytes[i];
    word.unsent = 0;
    refresh(start, word, history.now());  // The block must never see a value older than its own.
  }
};
