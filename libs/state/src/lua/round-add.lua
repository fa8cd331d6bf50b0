-- Adds one window's records to its round, or to the next round if its own has been sealed.
-- Arguments and result are those of records.lua; options.window names the window.

local window = window_named(options.window)
local sealed_ms = tonumber(redis.call('GET', SEALED)) or 0
local is_late = window.end_ms <= sealed_ms
local is_gone = is_late and redis.call('ZSCORE', GONE, window.name)
local round = round_after(is_late and sealed_ms or window.start_ms)

local payloads = {}
local result = add_records(function(record)
  local identity = record.topic .. ':' .. #record.key .. ':' .. record.key .. record.id
  if redis.call('ZSCORE', SEEN, identity) then return DUPLICATE end
  if is_gone then return 'gone' end
  redis.call('ZADD', SEEN, window.end_ms, identity)
  payloads[#payloads + 1] = record.payload
  if is_late then count(record.topic, 'late', 1) end
end)
if #payloads == 0 then return finish(result) end

redis.call('RPUSH', arrivals_key(round), unpack(payloads))
local _, first_arrival_ms = cmsgpack.unpack(redis.call('HGET', CLOSES, round) or '')
first_arrival_ms = first_arrival_ms or now_ms
set_close(round, close_time_ms(tonumber(round), first_arrival_ms), first_arrival_ms)

if is_late then
  redis.call('ZADD', CHORES, math.max(now_ms, tonumber(round)) + options.retentionMs, 'expire:' .. window.name)
else
  redis.call('SADD', windows_key(round), window.name)
end
return finish(result)
