// Draws what a camera would see. The figures are flat, but have the limbs and size that a detector needs.
import { Random } from './random.js';

export const MAX_PEOPLE_IN_FRAME = 9;
const WIDTH = 640;
const HEIGHT = 360;

const SKINS = ['#f1c9a5', '#e0ac80', '#c68a5c', '#98603a', '#6b4226'];
const HAIRS = ['#1c1613', '#3d2817', '#6b4423', '#b58b4c', '#77716c'];
const SHIRTS = ['#c62828', '#1565c0', '#f9a825', '#2e7d32', '#6a1b9a', '#ef6c00', '#00838f'];
const TROUSERS = ['#1f2f4d', '#26262b', '#39506e', '#4e4133'];
const WALLS = ['#d9dde2', '#e4dccd', '#d3ddd6', '#dad6e0'];

/** An SVG of `people` in line. The same arguments always give the same picture. */
export function drawFrame(area: string, people: number, take: number): string {
  const random = new Random('frame', area, people, take);
  const step = Math.min(96, (WIDTH - 30) / Math.max(people, 1));
  const left = random.between(15, WIDTH - 15 - step * people) + step / 2;
  const figures = Array.from({ length: people }, (_, place) =>
    drawPerson(random, left + place * step + random.between(-3, 3), random.between(318, 346)),
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}">${drawConcourse(area)}${figures.join('')}</svg>`;
}

export async function renderJpeg(svg: string): Promise<Buffer> {
  const { default: sharp } = await import('sharp');
  return sharp(Buffer.from(svg)).jpeg({ quality: 82 }).toBuffer();
}

function drawConcourse(area: string): string {
  const random = new Random('concourse', area);
  const hatches = [40, 240, 440].map(
    (x) =>
      `<rect x="${x}" y="70" width="160" height="110" fill="#f4f6f8" stroke="#aab1b8" stroke-width="4"/>`,
  );
  return `
    <rect width="${WIDTH}" height="${HEIGHT}" fill="${random.pick(WALLS)}"/>
    <rect y="18" width="${WIDTH}" height="26" fill="${random.pick(SHIRTS)}"/>
    ${hatches.join('')}
    <rect y="250" width="${WIDTH}" height="110" fill="#b4b1aa"/>
    <path d="M0 250H${WIDTH}M0 296H${WIDTH}" stroke="#9d9a93" stroke-width="2"/>`;
}

/** Drawn upwards from the feet, 200 units tall. */
function drawPerson(random: Random, x: number, groundY: number): string {
  const [skin, hair, shirt, trousers] = [SKINS, HAIRS, SHIRTS, TROUSERS].map((colours) =>
    random.pick(colours),
  );
  const limb = (path: string, colour: string | undefined, width: number): string =>
    `<path d="${path}" fill="none" stroke="${colour}" stroke-width="${width}" stroke-linecap="round" stroke-linejoin="round"/>`;
  const sides = [-1, 1].map((side) => {
    const foot = side * random.whole(8, 15);
    const elbow = side * random.whole(23, 26);
    const hand = side * random.whole(20, 27);
    return [
      limb(`M${side * 8} -96L${side * 10} -50L${foot} -9`, trousers, 15),
      limb(`M${foot} -4h${side * 6}`, '#17171a', 8),
      limb(`M${elbow} -130L${hand} -96`, skin, 8),
      limb(`M${side * 17} -159L${elbow} -130`, shirt, 11),
    ].join('');
  });
  return `
    <g transform="translate(${x.toFixed(1)} ${groundY.toFixed(1)}) scale(${random.between(0.92, 1.08).toFixed(2)})">
      <ellipse rx="26" ry="4" opacity="0.15"/>
      ${sides.join('')}
      ${limb('M0 -174v12', skin, 9)}
      <path d="M-19 -163Q0 -169 19 -163L16 -96H-16Z" fill="${shirt}"/>
      <ellipse cy="-184" rx="11" ry="14" fill="${skin}"/>
      <path d="M-12 -183Q-14 -201 0 -201T12 -183Q8 -193 0 -192T-12 -183Z" fill="${hair}"/>
      <path d="M-5 -185h2M3 -185h2M-3 -177h6" stroke="#2b1d16" stroke-width="1.6"/>
    </g>`;
}
