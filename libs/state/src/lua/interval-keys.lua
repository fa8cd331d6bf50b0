-- The state of an interval join. Each left record opens a span, which takes the right records from its time to its end.
--
-- A key's history is { records, gone, context }. `gone` lists the time ranges { from, to } whose records have expired.
-- A record has: id, time_ms, payload, and close_ms while open or expire_ms once closed.
-- A left record also has: end_ms, revision, first_arrival_ms, has_closed.
-- Either has is_paired once the other side has come, and is_unmatched while it is counted so.

local HISTORIES = shard .. ':histories' -- hash: key -> packed history
local CLOCK_SKEW_MS = 10000

local function load_history(key)
  local stored = redis.call('HGET', HISTORIES, key)
  spend(stored and #stored or 0)
  return stored and cmsgpack.unpack(stored) or { records = {}, gone = {} }
end

local function covers(left, right)
  return left.end_ms and not right.end_ms and left.time_ms <= right.time_ms and right.time_ms < left.end_ms
end

local function topic_of(record)
  return record.end_ms and options.left or options.right
end

local function queue_span(key, history, left, revision, rights)
  queue({ key, left.time_ms, left.end_ms, revision, { history.context, { left.payload }, rights }, left.id })
end

local function forget_time_ms(range)
  return range[2] + options.maxAgeMs + CLOCK_SKEW_MS
end

-- Stores a history with its one timer and its one chore.
local function save_history(key, history)
  local close_ms, expire_ms = math.huge, math.huge
  for _, record in ipairs(history.records) do
    close_ms = math.min(close_ms, record.close_ms or math.huge)
    expire_ms = math.min(expire_ms, record.expire_ms or math.huge)
  end
  if history.gone[1] then expire_ms = math.min(expire_ms, forget_time_ms(history.gone[1])) end
  if #history.records == 0 then history.context = nil end

  if close_ms < math.huge then redis.call('ZADD', TIMERS, close_ms, 'close:' .. key) end
  if expire_ms < math.huge then redis.call('ZADD', CHORES, expire_ms, 'expire:' .. key) end
  if #history.records + #history.gone == 0 then return redis.call('HDEL', HISTORIES, key) end
  redis.call('HSET', HISTORIES, key, cmsgpack.pack(history))
end
