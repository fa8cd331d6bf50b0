import './shared/base.css';
import { render } from 'preact';
import { Door } from './door/door.js';
import { restoreTheme } from './parts/theme.js';

restoreTheme();
render(<Door />, document.getElementById('app')!);
