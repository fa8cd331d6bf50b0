import './shared/base.css';
import { render } from 'preact';
import { App } from './app.js';
import { restoreTheme } from './parts/theme.js';

restoreTheme();
render(<App />, document.getElementById('app')!);
