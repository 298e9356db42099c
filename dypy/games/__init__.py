"""What is played: the game classes and a catalogue of well-known games."""

from dypy.games.game import Game, MatrixGame, SymmetricNPlayerGame

__all__ = ["Game", "MatrixGame", "SymmetricNPlayerGame"]
