import {
  AppWindowIcon,
  BookOpenIcon,
  Building2Icon,
  CalendarDaysIcon,
  ChartLineIcon,
  DatabaseIcon,
  FileTextIcon,
  FolderIcon,
  GitBranchIcon,
  ImageIcon,
  KeyRoundIcon,
  LayersIcon,
  type LucideIcon,
  PlaneIcon,
  PlugIcon,
  ShieldIcon,
  UsersIcon,
} from 'lucide-react';
import type { CSSProperties, ReactNode } from 'react';
import type { Category } from '../../shared/api/branch/categories.ts';
import { ADMINISTRATION } from '../../shared/organisation/admin-address.ts';
import type { Place, Who } from '../../shared/ui/views.ts';

const HUES = [175, 210, 250, 285, 325, 20, 45, 90, 140];

const CATEGORY_PICTURES: Record<Category, [LucideIcon, hue: number]> = {
  folder: [FolderIcon, 175],
  file: [FileTextIcon, 210],
  application: [AppWindowIcon, 250],
  service: [PlugIcon, 325],
  database: [DatabaseIcon, 285],
  code: [GitBranchIcon, 20],
  wiki: [BookOpenIcon, 210],
  dashboard: [ChartLineIcon, 45],
  pictures: [ImageIcon, 140],
  calendar: [CalendarDaysIcon, 20],
};

type Size = 'small' | 'medium' | 'large';

function hueOf(text: string): number {
  const sum = [...text].reduce((hash, letter) => (hash * 31 + (letter.codePointAt(0) ?? 0)) % 9973, 7);
  return HUES[sum % HUES.length] ?? 0;
}

function initialsOf(name: string): string {
  const letters = name.replace(/\(.*\)/, '').match(/(?<=^|\s)\p{L}/gu) ?? ['?'];
  return `${letters[0]}${letters.length > 1 ? letters.at(-1) : ''}`.toUpperCase();
}

export function Tile({
  icon: Icon,
  hue = 210,
  size = 'medium',
}: {
  icon: LucideIcon;
  hue?: number;
  size?: Size;
}): ReactNode {
  return (
    <span className={`picture ${size}`} style={{ '--hue': hue } as CSSProperties} aria-hidden>
      <Icon />
    </span>
  );
}

export function TeamPicture({ size }: { size?: Size }): ReactNode {
  return <Tile icon={LayersIcon} size={size} />;
}

export function Avatar({
  who,
  size = 'medium',
}: {
  who: Pick<Who, 'kind' | 'name' | 'handle'>;
  size?: Size;
}): ReactNode {
  const { kind, name, handle = name } = who;
  if (kind === 'team') return <TeamPicture size={size} />;
  if (kind !== 'person') {
    const icon = {
      office: Building2Icon,
      group: UsersIcon,
      several: UsersIcon,
      deputy: PlaneIcon,
      key: KeyRoundIcon,
    }[kind];
    return <Tile icon={icon} hue={250} size={size} />;
  }
  return (
    <span
      className={`picture round ${size}`}
      style={{ '--hue': hueOf(handle) } as CSSProperties}
      data-initials={initialsOf(name)}
      aria-hidden
    />
  );
}

export function PlacePicture({
  place,
  size,
}: {
  place: Pick<Place, 'resource' | 'category'>;
  size?: Size;
}): ReactNode {
  const [icon, hue] = place.resource.startsWith(ADMINISTRATION)
    ? [ShieldIcon, 250]
    : CATEGORY_PICTURES[place.category ?? 'folder'];
  return <Tile icon={icon} hue={hue} size={size} />;
}
