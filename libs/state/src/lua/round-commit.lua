-- Ends options.round: what options.token staged takes effect, all at once, however large it is.
--
-- options.unmatched   topic -> how many records found no partner
-- options.needsNext   opens the next round, even if nothing arrives for it
-- Result              false if the lease has passed to another

if not holds_lease() then return finish(false) end
local round = options.round
redis.call('UNLINK', LEASE, CARRIED, arrivals_key(round))
redis.call('ZREM', ROUNDS, round)
redis.call('HDEL', CLOSES, round)

if redis.call('EXISTS', STAGED.carried) == 1 then
  redis.call('RENAME', STAGED.carried, CARRIED)
  redis.call('ZADD', CHORES, now_ms + options.carryMs + options.retentionMs, 'drop-carried:')
end
if redis.call('EXISTS', STAGED.outputs) == 1 then
  redis.call('RENAME', STAGED.outputs, outputs_key(round))
  redis.call('ZADD', TIMERS, round, 'release:' .. round)
end
for topic, amount in pairs(options.unmatched) do count(topic, 'unmatched', amount) end
for _, window in ipairs(redis.call('SMEMBERS', windows_key(round))) do
  redis.call('ZADD', CHORES, now_ms + options.retentionMs, 'expire:' .. window)
end
redis.call('DEL', windows_key(round))

local next_round = round_after(tonumber(round))
if options.needsNext and redis.call('HEXISTS', CLOSES, next_round) == 0 then
  set_close(next_round, next_round + options.graceMs, false)
end
return finish(true)
