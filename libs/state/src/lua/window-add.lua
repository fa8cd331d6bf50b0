-- Adds records to one window: deduplicates, folds each into its key's state, and moves the window's timer.
-- Arguments and result are those of records.lua; options.window names the window.

local window = window_named(options.window)
local packed = redis.call('HGET', WINDOWS, window.name)
local is_gone = not packed and redis.call('ZSCORE', GONE, window.name)
local first_arrival_ms, has_closed = false, false
if packed then first_arrival_ms, has_closed = cmsgpack.unpack(packed) end

local entries, changed_keys, touched_keys = {}, {}, {}

local function entry_of(key)
  if not entries[key] then
    local stored = redis.call('HGET', window.entries, key)
    entries[key] = { state = false, revision = 0 }
    local entry = entries[key]
    if stored then entry.state, entry.revision, entry.is_changed = cmsgpack.unpack(stored) else entry.state = fold.new() end
    spend(stored and #stored or 0)
  end
  return entries[key]
end

local result = add_records(function(record)
  local identity = record.topic .. ':' .. #record.key .. ':' .. record.key .. record.id
  if redis.call('ZADD', SEEN, 'NX', window.end_ms, identity) == 0 then return DUPLICATE end
  local entry = not is_gone and entry_of(record.key)
  local refusal = is_gone and 'gone' or fold.add(entry.state, record, window)
  if refusal then
    redis.call('ZREM', SEEN, identity)
    return refusal
  end
  if has_closed then count(record.topic, 'late', 1) end
  if not entry.is_touched then touched_keys[#touched_keys + 1] = record.key end
  if not entry.is_changed then changed_keys[#changed_keys + 1] = record.key end
  entry.is_touched, entry.is_changed = true, true
end)
if #touched_keys == 0 then return finish(result) end

local fields = {}
for _, key in ipairs(touched_keys) do
  fields[#fields + 1] = key
  fields[#fields + 1] = cmsgpack.pack(entries[key].state, entries[key].revision, true)
end
redis.call('HSET', window.entries, unpack(fields))
if #changed_keys > 0 then redis.call('RPUSH', window.changed, unpack(changed_keys)) end

local is_opening = not first_arrival_ms
if is_opening then
  first_arrival_ms = now_ms
  redis.call('HSET', WINDOWS, window.name, cmsgpack.pack(first_arrival_ms, has_closed))
  redis.call('ZREM', CHORES, 'expire:' .. window.name)
end
-- Before the window's end, the close time does not depend on arrivals.
if is_opening or now_ms > window.end_ms then
  redis.call('ZADD', TIMERS, close_time_ms(window.end_ms, first_arrival_ms), 'close:' .. window.name)
end
return finish(result)
