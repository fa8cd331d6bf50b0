-- Seals the earliest round, if it has closed, and leases it to options.token for options.leaseMs.
--
-- Result  { round: its name, arrivals, carried: the lengths of those lists }, or { nextDueMs: when to ask again, or false }

local round = redis.call('ZRANGE', ROUNDS, 0, 0)[1]
if not round then return finish({ nextDueMs = false }) end

local close_ms = cmsgpack.unpack(redis.call('HGET', CLOSES, round))
local due_ms = math.max(close_ms, tonumber(redis.call('HGET', LEASE, 'until_ms')) or 0)
if due_ms > now_ms then return finish({ nextDueMs = due_ms }) end

redis.call('UNLINK', STAGED.carried, STAGED.outputs)
redis.call('SET', SEALED, round)
redis.call('HSET', LEASE, 'token', options.token, 'until_ms', now_ms + options.leaseMs)
return finish({
  round = round, arrivals = redis.call('LLEN', arrivals_key(round)), carried = redis.call('LLEN', CARRIED),
})
