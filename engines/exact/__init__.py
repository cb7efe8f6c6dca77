"""Exact shortest-path trees and routing tables."""
