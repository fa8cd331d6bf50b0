import {
  Ban,
  Bell,
  CarTaxiFront,
  Check,
  Route,
  SquareParking,
  Ticket,
  TrendingUp,
  TriangleAlert,
} from 'lucide-preact';
import type { VNode } from 'preact';
import type { AreaRow, Entry, LotRow } from '../../../src/views.js';
import { Age, Badge, List, Panel, Row, Token, type ViewProps } from '../parts/parts.js';
import { formatCount, formatDuration, formatNumber, formatPeople, newestFirst } from '../shared/format.js';

const MAX_STANDING_ALERTS = 50;
const CLEARED_ALERTS = 8;
const SHOWN_OFFERS = 20;

/** Standing alerts come first, and stay until they are cleared. */
export function Alerts({ view, nowMs, areas }: ViewProps & { areas: AreaRow[] }): VNode {
  const standing = areas
    .filter(({ alertSinceMs }) => alertSinceMs !== null)
    .sort((a, b) => b.alertSinceMs! - a.alertSinceMs!);
  const cleared = newestFirst(view.alerts).filter(({ isRaised }) => !isRaised);
  const look =
    standing.length > 0
      ? ({ tone: 'bad', icon: TriangleAlert, label: `${standing.length} raised` } as const)
      : ({ tone: 'good', icon: Check, label: 'None raised' } as const);
  const count = (
    <span role="status">
      <Badge {...look} />
    </span>
  );
  return (
    <Panel title="Alerts" icon={Bell} aside={count} class="grows">
      <List empty="No line has grown too long.">
        {[
          ...standing.slice(0, MAX_STANDING_ALERTS).map((area) => (
            <Row
              key={area.key}
              lead={<Token tone="bad" icon={TriangleAlert} />}
              title={area.name}
              note={describe(area)}
            >
              <strong>Raised</strong>
              <Age timeMs={area.alertSinceMs!} nowMs={nowMs} />
            </Row>
          )),
          ...cleared.slice(0, CLEARED_ALERTS).map(({ key, area, people, timeMs }) => (
            <Row
              key={key}
              lead={<Token tone="none" icon={Check} />}
              title={areas.find(({ id }) => id === area)?.name ?? area}
              note={`Down to ${formatPeople(people)}`}
            >
              <span>Cleared</span>
              <Age timeMs={timeMs} nowMs={nowMs} />
            </Row>
          )),
        ]}
      </List>
    </Panel>
  );
}

function describe({ condition, people, waitSeconds }: AreaRow): string {
  if (people === null || condition === 'stale') return 'No recent frame';
  return `${formatPeople(people)} · ${formatDuration(waitSeconds!)} wait`;
}

export function Entrances({ lots }: { lots: LotRow[] }): VNode {
  return (
    <Panel title="Best entrance" icon={Route}>
      <List empty="Lots in the venue file appear here.">
        {lots.map(({ key, name, entrance, entranceCondition, walkSeconds, waitSeconds, totalSeconds }) => {
          const wait = waitSeconds === null ? 'wait unknown' : `${formatDuration(waitSeconds)} wait`;
          return (
            <Row
              key={key}
              lead={<Token tone="none" icon={SquareParking} />}
              title={`${name} → ${entrance}`}
              note={`${formatDuration(walkSeconds)} walk · ${wait}`}
            >
              <strong>{formatDuration(totalSeconds)}</strong>
              {entranceCondition === 'stale' && <span>stale</span>}
            </Row>
          );
        })}
      </List>
    </Panel>
  );
}

export function Offers({ view, nowMs }: ViewProps): VNode {
  return (
    <Panel title="Offers" icon={Ticket} class="grows">
      <List empty="An offer appears when a member parks and checks in.">
        {newestFirst(view.offers)
          .slice(0, SHOWN_OFFERS)
          .map((offer) => (
            <OfferRow key={offer.key} offer={offer} view={view} nowMs={nowMs} />
          ))}
      </List>
    </Panel>
  );
}

export function OfferRow({
  offer,
  view,
  nowMs,
}: Pick<ViewProps, 'view' | 'nowMs'> & { offer: Entry<'offers'> }): VNode {
  const { memberId, name, tier, lot, hasParkingBenefits, timeMs } = offer;
  const lotName = Object.values(view.lots).find(({ id }) => id === lot)?.name ?? lot;
  const notes = [memberId, lotName, hasParkingBenefits && 'parking benefits'];
  return (
    <Row title={name ?? 'Not in the members file'} note={notes.filter(Boolean).join(' · ')}>
      <strong class="tier cut">{tier}</strong>
      <Age timeMs={timeMs} nowMs={nowMs} />
    </Row>
  );
}

export function Rides({ view, nowMs }: ViewProps): VNode {
  const [surge] = newestFirst(view.surge);
  const tone = surge && surge.multiplier > 1 ? 'warn' : 'none';
  const aside = surge && (
    <Badge tone={tone} icon={TrendingUp} label={`Surge ×${formatNumber(surge.multiplier)}`} />
  );
  return (
    <Panel title="Rides" icon={CarTaxiFront} aside={aside} class="grows">
      {surge && (
        <p class="panel-note">
          {formatCount(surge.riders, 'rider')} for {formatCount(surge.taxis, 'taxi')},{' '}
          <Age timeMs={surge.timeMs} nowMs={nowMs} />
        </p>
      )}
      <List empty="Riders are matched with taxis as each window closes.">
        {newestFirst(view.matches).map(({ key, userId, taxiId, pickUpMetres, fare, timeMs }) => (
          <Row
            key={key}
            lead={
              taxiId === null ? <Token tone="warn" icon={Ban} /> : <Token tone="none" icon={CarTaxiFront} />
            }
            title={userId}
            note={
              taxiId === null
                ? 'No taxi found'
                : `${taxiId} · ${formatNumber(Math.round(pickUpMetres ?? 0))} m away`
            }
          >
            {fare !== null && <strong title="Fare">{fare.toFixed(2)}</strong>}
            <Age timeMs={timeMs} nowMs={nowMs} />
          </Row>
        ))}
      </List>
    </Panel>
  );
}
