-- A fixed window's life after its records: close, expire, and forget the marker. Each works in bounded steps.

local KEYS_PER_STEP = 100
local REMOVALS_PER_STEP = 1000
local CLOCK_SKEW_MS = 10000 -- a marker outlasts the age limit as any instance's clock sees it

-- Queues a result for each key that changed since the last close.
function on_due.close(name)
  local window = window_named(name)
  local done, fields = 0, {}
  for _, key in ipairs(redis.call('LRANGE', window.changed, 0, KEYS_PER_STEP - 1)) do
    if done > 0 and is_spent() then break end
    local stored = redis.call('HGET', window.entries, key)
    local state, revision = cmsgpack.unpack(stored)
    local value = fold.close(state, key, window)
    if value then
      revision = revision + 1
      queue({ key, window.start_ms, window.end_ms, revision, value })
    end
    fields[#fields + 1] = key
    fields[#fields + 1] = cmsgpack.pack(state, revision, false)
    done = done + 1
    spend(#stored)
  end
  if done > 0 then redis.call('HSET', window.entries, unpack(fields)) end
  redis.call('LTRIM', window.changed, done, -1)

  local is_closed = redis.call('EXISTS', window.changed) == 0
  local first_arrival_ms = not is_closed and cmsgpack.unpack(redis.call('HGET', WINDOWS, name))
  redis.call('HSET', WINDOWS, name, cmsgpack.pack(first_arrival_ms, true))
  if not is_closed then return redis.call('ZADD', TIMERS, now_ms, 'close:' .. name) end
  redis.call('ZADD', CHORES, now_ms + options.retentionMs, 'expire:' .. name)
  if fold.closed then fold.closed(window) end
end

-- Removes up to a step's worth of the members with a score in [low, high]. Gives true if more are left.
local function remove_step(set, low, high)
  local first = redis.call('ZCOUNT', set, '-inf', '(' .. low)
  local matching = redis.call('ZCOUNT', set, low, high)
  local removing = math.min(matching, REMOVALS_PER_STEP)
  if removing > 0 then redis.call('ZREMRANGEBYRANK', set, first, first + removing - 1) end
  spend(removing * BUDGET / REMOVALS_PER_STEP)
  return matching > removing
end

local function schedule_forgetting()
  local oldest_end_ms = tonumber(redis.call('ZRANGE', GONE, 0, 0, 'WITHSCORES')[2])
  if oldest_end_ms then redis.call('ZADD', CHORES, oldest_end_ms + options.maxAgeMs + CLOCK_SKEW_MS, 'forget:') end
end

-- Swaps a window's state for a marker.
function on_due.expire(name)
  local window = window_named(name)
  redis.call('ZADD', GONE, window.end_ms, name)
  redis.call('HDEL', WINDOWS, name)
  redis.call('UNLINK', window.entries)
  if remove_step(SEEN, window.end_ms, window.end_ms) then redis.call('ZADD', CHORES, now_ms, 'expire:' .. name) end
  schedule_forgetting()
end

function on_due.forget()
  remove_step(GONE, 0, now_ms - options.maxAgeMs - CLOCK_SKEW_MS)
  schedule_forgetting()
end
