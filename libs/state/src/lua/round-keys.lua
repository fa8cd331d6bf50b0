-- The state of rounds. A round is named by its window's end in ms, as text.

local ROUNDS = shard .. ':rounds:timers' -- sorted set: each round that has not committed, by its end
local CLOSES = shard .. ':closes' -- hash: round -> packed { close time, first arrival or false }
local SEALED = shard .. ':sealed' -- the last round to be taken; it and all before it take no more arrivals
local LEASE = shard .. ':lease' -- hash: token, until_ms
local CARRIED = shard .. ':carried' -- list of JSON arrays: what the last round left for the next
local STAGED = { carried = shard .. ':staged:carried', outputs = shard .. ':staged:outputs' } -- the holder's result

local function arrivals_key(round) return shard .. ':arrivals:' .. round end -- list of payloads
local function windows_key(round) return shard .. ':windows:' .. round end -- set: its window, under each size in use
local function outputs_key(round) return shard .. ':outputs:' .. round end -- list of JSON arrays, bound for the outbox

local function round_after(time_ms)
  return string.format('%.0f', time_ms - time_ms % options.sizeMs + options.sizeMs)
end

local function set_close(round, close_ms, first_arrival_ms)
  redis.call('ZADD', ROUNDS, round, round)
  redis.call('HSET', CLOSES, round, cmsgpack.pack(close_ms, first_arrival_ms))
end

local function holds_lease()
  return redis.call('HGET', LEASE, 'token') == options.token
end
