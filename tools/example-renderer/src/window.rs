//! The window: its surface, the mouse, and when to draw.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use glam::DVec2;
use patchtree::Model;
use wgpu::CurrentSurfaceTexture;
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::{ElementState, MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::NamedKey;
use winit::window::{Window, WindowId};

use crate::arguments::Arguments;
use crate::gpu::{Gpu, find_adapter};
use crate::scene::Scene;

/// Frames drawn after a limited view has gone idle, so that the streamer can learn that there is time for more.
const SETTLING_FRAMES: u32 = 16;

/// A touchpad's pixels to one notch of a wheel.
const PIXELS_PER_NOTCH: f64 = 40.0;

pub fn run(model: Model, arguments: &Arguments) -> Result<()> {
    let event_loop = EventLoop::new().context("cannot open a window (-o draws without one)")?;
    let mut application = Application {
        name: model.name().to_owned(),
        first_size: arguments.size.into(),
        scene: Scene::new(model, arguments)?,
        screen: None,
        cursor: DVec2::ZERO,
        held: None,
        idle_frames: 0,
        outcome: Ok(()),
    };
    event_loop.run_app(&mut application)?;
    application.outcome
}

struct Screen {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    is_configured: bool,
    gpu: Gpu,
}

impl Screen {
    fn open(event_loop: &ActiveEventLoop, size: PhysicalSize<u32>) -> Result<Self> {
        let window = Arc::new(event_loop.create_window(Window::default_attributes().with_inner_size(size))?);
        let display = Box::new(event_loop.owned_display_handle());
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(display));
        let surface = instance.create_surface(Arc::clone(&window))?;
        let adapter = find_adapter(&instance, Some(&surface))?;
        let mut configuration =
            surface.get_default_config(&adapter, size.width, size.height).context("the GPU cannot draw to a window")?;
        let format = configuration.format.add_srgb_suffix();
        configuration.view_formats.push(format);
        configuration.present_mode = wgpu::PresentMode::AutoVsync;
        Ok(Self { window, surface, configuration, is_configured: false, gpu: Gpu::new(&adapter, format)? })
    }

    /// Waits for the display to have room for a frame. There is none while the window is hidden or changing.
    fn acquire(&mut self) -> Result<Option<wgpu::SurfaceTexture>> {
        let PhysicalSize { width, height } = self.window.inner_size();
        if width == 0 || height == 0 {
            return Ok(None);
        }
        if !self.is_configured || (width, height) != (self.configuration.width, self.configuration.height) {
            (self.configuration.width, self.configuration.height, self.is_configured) = (width, height, true);
            self.surface.configure(&self.gpu.device, &self.configuration);
        }
        match self.surface.get_current_texture() {
            CurrentSurfaceTexture::Success(texture) => return Ok(Some(texture)),
            CurrentSurfaceTexture::Suboptimal(texture) => {
                self.is_configured = false;
                return Ok(Some(texture));
            }
            CurrentSurfaceTexture::Occluded => return Ok(None),
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Outdated => self.is_configured = false,
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => bail!("the window's surface was lost"),
        }
        self.window.request_redraw();
        Ok(None)
    }
}

struct Application {
    name: String,
    first_size: PhysicalSize<u32>,
    scene: Scene,
    screen: Option<Screen>,
    /// Right and down from the window's middle, in its heights.
    cursor: DVec2,
    held: Option<MouseButton>,
    idle_frames: u32,
    outcome: Result<()>,
}

impl Application {
    fn redraw(&mut self) -> Result<()> {
        let Some(screen) = &mut self.screen else { return Ok(()) };
        let Some(target) = screen.acquire()? else { return Ok(()) };

        // The time leaves out the wait for the display, which would hide any headroom, and takes in the GPU's work.
        // Timestamp queries would measure that without stalling, where the GPU has them.
        let start = Instant::now();
        self.scene.update(&screen.gpu, [target.texture.width(), target.texture.height()])?;
        self.scene.draw(&mut screen.gpu, &target.texture);
        screen.gpu.finish()?;
        let time = start.elapsed();
        self.scene.runner.streamer_mut().report_frame_time(time);

        screen.window.pre_present_notify();
        screen.gpu.queue.present(target);
        screen.window.set_title(&format!("{}: {}, {time:.1?}", self.name, self.scene.summary()));

        // Once the streamer is idle, nothing is drawn until the user does something.
        let frame = self.scene.frame();
        self.idle_frames = if frame.idle && !frame.changed { self.idle_frames + 1 } else { 0 };
        if !frame.idle || (frame.limited && self.idle_frames < SETTLING_FRAMES) {
            screen.window.request_redraw();
        }
        Ok(())
    }

    fn handle(&mut self, event_loop: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        let Some(Screen { window, .. }) = &self.screen else { return Ok(()) };
        match event {
            WindowEvent::RedrawRequested => return self.redraw(),
            WindowEvent::CloseRequested => event_loop.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.logical_key == NamedKey::Escape => event_loop.exit(),
            WindowEvent::Resized(_) | WindowEvent::Occluded(false) => {}
            WindowEvent::MouseInput { state: ElementState::Pressed, button: MouseButton::Middle, .. } => {
                self.scene.centre_on(self.cursor)?;
            }
            WindowEvent::MouseInput { state, button, .. } => self.held = state.is_pressed().then_some(button),
            WindowEvent::MouseWheel { delta, .. } => self.scene.orbit.zoom(match delta {
                MouseScrollDelta::LineDelta(_, notches) => notches.into(),
                MouseScrollDelta::PixelDelta(pixels) => pixels.y / PIXELS_PER_NOTCH,
            }),
            WindowEvent::CursorMoved { position, .. } => {
                let size = DVec2::from_array(window.inner_size().cast::<f64>().into());
                let cursor = (DVec2::new(position.x, position.y) - 0.5 * size) / size.y.max(1.0);
                let drag = cursor - std::mem::replace(&mut self.cursor, cursor);
                match self.held {
                    Some(MouseButton::Left) => self.scene.orbit.turn(drag),
                    Some(MouseButton::Right) => self.scene.orbit.pan(drag),
                    _ => return Ok(()),
                }
            }
            _ => return Ok(()),
        }
        window.request_redraw();
        Ok(())
    }

    fn stop_on_error(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        if outcome.is_err() {
            self.outcome = outcome;
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.screen.is_none() {
            let opened = Screen::open(event_loop, self.first_size);
            let outcome = opened.map(|screen| self.screen.insert(screen).window.request_redraw());
            self.stop_on_error(event_loop, outcome);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let outcome = self.handle(event_loop, event);
        self.stop_on_error(event_loop, outcome);
    }

    /// The surface must go while the connection to the display is still open.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.screen = None;
    }
}
